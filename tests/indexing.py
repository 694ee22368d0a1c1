"""A search's index without its cache."""

from ptmdb.search.index import build


def build_index(sequences, space, pool, parts=1):
    proteome, rules = build.index_proteome(sequences, space, False), space.rules()
    spans = build.split_text(proteome, parts)
    tags = [build.index_tags(proteome, span, rules, pool) for span in spans]
    return build.Index(proteome, build.index_masses(proteome, rules), tags)
