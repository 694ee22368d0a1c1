"""Numbers and names as pages, figures and reports write them."""

from collections.abc import Mapping


def number(value: float | None, number_format: str, unit: str = "") -> str | None:
    return None if value is None else f"{value:{number_format}} {unit}".strip()


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def shift_name(row: Mapping[str, object]) -> str:
    """A shift's mass and name, such as `+15.995 Oxidation`."""
    name = row.get("name") or ("novel" if row.get("is_novel") else "")
    is_sum = str(name).startswith(("+", "-"))  # such as +76.965 + Oxidation
    lead = "perhaps " if str(row.get("remark")).startswith("not proven") else "= " * is_sum
    return f"{row['mass']:+.3f} {lead}{name}".strip()


def hedged_name(remark: str = "remark") -> str:
    """SQL for the column `name`, which says so if the shift peak's remark doubts it."""
    doubted = "'perhaps ' || regexp_replace(name, '^Sum', 'the sum')"
    return f"if({remark} like 'not proven%', {doubted}, name)"


def outline(title: str, parts: Mapping[str, object]) -> str:
    """A short repr, with the number of rows in place of each table."""
    texts = [
        f"{name}: {counted(value.num_rows, 'row') if hasattr(value, 'num_rows') else value}"
        for name, value in parts.items()
    ]
    return f"<{title} ({', '.join(texts)})>"
