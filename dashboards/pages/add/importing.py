"""Importing other engines' results, and annotations."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ptmdb import PtmdbError
from ptmdb.api.exchange import DEFAULT_EXPERIMENT
from ptmdb.dashboards.frame import data, markup
from ptmdb.dashboards.pages.add import files


def show() -> None:
    for text, kind in st.session_state.get("imported", ()):
        markup.notice(text, kind)
    st.caption(
        "Results of Sage, FragPipe, MSFragger, MaxQuant or X!Tandem, or in pepXML, mzIdentML or "
        "mzTab. Annotations from UniProt, Unimod, humsavar or PEFF give genes, known sites and "
        "known variants."
    )
    chosen = {"files": files.choose("Imports", "Results or annotations. Their kind is recognised.")}
    with st.expander("For results: their proteins, spectra and error rate"):
        left, right = st.columns(2, gap="medium")
        with left:
            chosen["fasta"] = files.choose("ImportedProteins", "FASTA, unless the store has them.")
        with right:
            chosen["spectra"] = files.choose("ImportedSpectra", "The runs, to show their peaks.")
        left, right = st.columns(2, gap="medium")
        prefix = left.text_input("Decoy prefix (--decoy-prefix)", placeholder="A usual one")
        rate = right.number_input(
            "FDR of a file without decoys or error rates (--assume-fdr)", 0.0, 1.0, None, 0.01
        )
    experiment = st.text_input("Experiment, for results", DEFAULT_EXPERIMENT, width=400)
    if st.button("Import", type="primary"):
        options = {"experiment": experiment, "decoy_prefix": prefix.strip() or None}
        with st.spinner("Importing. Keep this tab open."):
            try:
                messages = _import(chosen, options | {"assume_fdr": rate})
            except PtmdbError as error:
                messages = [(str(error), "error")]
            st.session_state["imported"] = messages
        st.rerun()


def _import(
    chosen: dict[str, list[UploadedFile | Path]], options: dict[str, Any]
) -> list[tuple[str, str]]:
    """What to tell the user, each text with its kind of notice."""
    if not chosen["files"]:
        raise PtmdbError("Choose at least one file of results or annotations.")
    store = data.store()
    with ExitStack() as stack:
        paths = {
            kind: [stack.enter_context(files.as_file(one)) for one in own]
            for kind, own in chosen.items()
        }
        found = store.import_files(
            paths["files"], fasta=paths["fasta"], spectra=paths["spectra"], **options
        )
    accepted = {row["search_id"]: row["psms"] for row in store.contents("searches").to_pylist()}
    messages = []
    for one in found:
        is_good = one.search_id is None or accepted.get(one.search_id)
        texts = [(one.summary, "success" if is_good else "warning")]
        texts += [(warning, "warning") for warning in one.warnings]
        messages += [(text.replace(str(one.file), one.file.name), kind) for text, kind in texts]
    return messages
