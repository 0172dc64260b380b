"""Filling a lab's tables with copies of real rows, and signing in to its pages."""

import re

import requests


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


def pages_as(lab, account):
    session, known = requests.Session(), lab.accounts[account]
    token = re.search(
        r'name="csrfmiddlewaretoken" value="(\w+)"', session.get(f"{lab.url}/accounts/login/").text
    )[1]
    form = {"login": known["username"], "password": known["password"], "csrfmiddlewaretoken": token}
    assert session.post(f"{lab.url}/accounts/login/", form).url == f"{lab.url}/"
    return session
