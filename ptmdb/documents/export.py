"""Writing a document in the format that its extension names."""

from pathlib import Path

from ptmdb.documents.contents import gather
from ptmdb.reports.comparisons.choosing import Question, compare_groups
from ptmdb.reports.exports.files import Exported, check_place, drafted
from ptmdb.reports.scope import Scope
from ptmdb.reports.wording import counted
from ptmdb.store.connection import kept_open


@kept_open()
def export(store: Path, out: Path, scope: Scope, question: Question | None) -> Exported:
    """Write an .html or .xlsx file, with the comparison that `question` asks for."""
    check_place(store, out)
    comparison = compare_groups(store, question, scope) if question else None
    contents = gather(store, scope, comparison, bool(question and question.is_paired))
    with drafted(out) as draft:
        if out.suffix.lower() == ".xlsx":
            from ptmdb.documents import workbook

            warnings = workbook.write(draft, contents)
        else:
            from ptmdb.documents import page

            warnings = page.write(draft, contents)
        size = draft.stat().st_size
    spectra = counted(contents.spectra, "match", "matches")
    summary = f"{out}: a report on {spectra}, in {size / 1e6:.2g} MB."
    return Exported(out, contents.spectra, summary, tuple(warnings))
