"""Importing and exporting."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.api.base import File, Names, StoreBase, listed, listed_paths, scope_of
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    from ptmdb.reports.exports.files import Exported
    from ptmdb.workflows.imports.summary import Imported

DEFAULT_EXPERIMENT = "imported"
_DOCUMENTS = (".html", ".htm", ".xlsx")


class Exchange(StoreBase):
    """The methods of `Store` for importing and exporting."""

    def import_files(
        self,
        files: File | Iterable[File],
        *,
        experiment: str = DEFAULT_EXPERIMENT,
        sample: str | None = None,
        fasta: File | Iterable[File] = (),
        spectra: File | Iterable[File] = (),
        decoy_prefix: str | None = None,
        assume_fdr: float | None = None,
    ) -> list[Imported]:
        """Add other engines' results, or annotations, and say what each file gave.

        Each result file becomes a search with the method `import`; all are committed, or none.
        `fasta` places the peptides in proteins, and `spectra` gives the matches their peaks.
        A sample is named after its run unless `sample` is given. `assume_fdr` is the q-value for
        files that have neither decoys nor error rates. A folder stands for the files in it and in
        its subfolders, without those that repeat another's matches.
        """
        from ptmdb.workflows.imports.workflow import Options, import_files

        options = Options(
            experiment, sample, listed_paths(fasta), listed_paths(spectra), decoy_prefix, assume_fdr
        )
        return import_files(self.path, listed_paths(files), options)

    def export(
        self,
        out: File,
        *,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
        where: str | None = None,
        decoys: bool = False,
        a: Names = (),
        b: Names = (),
        by: str | None = None,
        paired: bool = False,
    ) -> Exported:
        """Write matches to a file whose extension tells the format. It appears whole or not at all.

        The extensions are .mzid, .mztab, .pep.xml, .tsv, .csv, .parquet, .pin, .fasta (variant
        proteins), .mgf and .msstats.csv (quantities). `q_value` is 0.01 unless given, and 1 writes
        every match; a .pin has every match and the decoys. `where` is an SQL condition on the
        columns of `psms`; for a .fasta, on those of `substitutions`, in place of `is_confident`.

        An .html or .xlsx file is a report of the findings, for a reader who has no ptmdb. With `a`
        and `b` it compares them, by site unless `by` says otherwise, and with the measure auto.
        """
        is_document, is_compared = Path(out).suffix.lower() in _DOCUMENTS, a or b or by or paired
        if is_compared and not (is_document and a and b):
            raise PtmdbError(
                "A comparison needs two groups, as in -a control -b treated, and a report to go "
                "in: an .html or .xlsx file."
            )
        if is_document:
            from ptmdb.documents import export as documents
            from ptmdb.reports.comparisons.choosing import Question

            if where or decoys:
                raise PtmdbError(f"{out} is a report, so it takes neither --where nor --decoys.")
            question = Question(listed(a), listed(b), by or "site", None, paired) if a else None
            scope = scope_of(experiment, sample, q_value)
            return documents.export(self.path, Path(out), scope, question)
        from ptmdb.reports.exports.choices import Choice
        from ptmdb.reports.exports.files import export

        choice = Choice(listed(experiment), listed(sample), q_value, where, decoys)
        return export(self.path, Path(out), choice)
