"""What a model puts in `Meta.triggers` to have its changes recorded."""

from collections.abc import Sequence
from typing import Any

import pgtrigger

RECORD = """
    old_row := {old};
    new_row := {new};
    IF TG_OP = 'UPDATE' THEN
        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row
        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;
    END IF;
    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN
        INSERT INTO audit_entry (at, user_id, "table", "row", action, old, new)
        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,
                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);
    END IF;
    RETURN NULL;
"""


def audited(only: Sequence[str] = (), without: Sequence[str] = ()) -> list[Any]:
    """Records old and new values of some columns, or of all but some."""

    def values(row: str) -> str:
        if only:
            pairs = ", ".join(f"'{column}', {row}.{column}" for column in only)
            return f"CASE WHEN {row}.id IS NOT NULL THEN jsonb_build_object({pairs}) END"
        return " - ".join([f"to_jsonb({row})", *(f"'{column}'" for column in ("id", *without))])

    return [
        pgtrigger.Trigger(
            name="audit",
            when=pgtrigger.After,
            operation=pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete,
            declare=[("old_row", "jsonb"), ("new_row", "jsonb")],
            func=RECORD.format(old=values("OLD"), new=values("NEW")),
        )
    ]
