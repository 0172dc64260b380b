"""Filling a lab's tables with copies of real rows."""


def copy_rows(database, table, source_id, count, **changes):
    """Copy one row. `changes` are SQL expressions, in which `n` counts from 1. Returns the first new id."""
    query = "SELECT column_name FROM information_schema.columns WHERE table_name = %s AND column_name <> 'id'"
    columns = [name for (name,) in database.execute(query, [table])]
    names, values = (
        ", ".join(f'"{name}"' for name in columns),
        ", ".join(str(changes.get(name, f'"{name}"')) for name in columns),
    )
    rows = database.execute(
        f"INSERT INTO {table} ({names}) SELECT {values} FROM {table}, generate_series(1, {count}) n "
        f"WHERE id = {source_id} ORDER BY n RETURNING id"
    )
    first = rows.fetchone()[0]
    database.execute(f"ANALYZE {table}")
    return first
