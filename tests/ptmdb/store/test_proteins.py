from dataclasses import replace
from unittest.mock import Mock

from ptmdb.workflows.commit import commit_search

# P1 as in the store, P2 with another sequence, and a new protein given twice.
SECOND = ">P3\nALFUOK\n>P1\nAIFMEKGALFSRTESTK\n>P2\nGGAIFMEK\n>P3\nALFUOK\n"


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(query).to_pylist()]


def test_peptides_are_spelt_as_in_their_protein(small_store):
    query = "select accession, start, stop, sequence from peptides order by all"
    assert rows(small_store, query) == [
        ("P1", 1, 6, "AIFMEK"),
        ("P1", 7, 12, "GALFSR"),
        ("P1", 13, 17, "TESTK"),
        ("P2", 1, 3, "WWK"),
        ("P2", 4, 9, "AIFMEK"),
    ]


def test_tags_are_the_3_mers_of_each_peptide_with_l_for_i(small_store, search_record):
    commit_search(small_store.path, search_record("c", fasta=SECOND))
    expected = [
        (digest, protein, peptide, i + 1, peptide[i : i + 3].replace("I", "L"))
        for digest, protein, peptide in rows(
            small_store, "select digest_id, protein_id, sequence from peptides"
        )
        for i in range(len(peptide) - 2)
    ]
    query = "select digest_id, protein_id, peptide, position, tag from peptide_tags"
    assert sorted(rows(small_store, query)) == sorted(expected)


def test_no_tag_spans_an_unknown_residue_or_two_proteins(small_store):
    query = "select position from protein_tags where protein_id = 2 order by 1"
    assert [position for (position,) in rows(small_store, query)] == [*range(1, 11), 14, 15]


def test_databases_share_proteins_and_keep_their_order(small_store, search_record):
    commit_search(small_store.path, search_record("c", fasta=SECOND))
    query = """select protein_id, accession from database_proteins join proteins using (protein_id)
               where database_id = 2 order by position"""
    assert rows(small_store, query)[:3] == [(3, "P3"), (1, "P1"), (4, "P2")]
    query = "select protein_id, start from match_proteins where psm_id = 5 order by 1"
    assert rows(small_store, query) == [(1, 1), (4, 3)]
    assert rows(small_store, "select count(*) from peptides where accession = 'P3'") == [(1,)]


def test_a_digest_is_computed_only_when_it_is_new(small_store, search_record):
    record = search_record("c")
    peptides = Mock(side_effect=record.digest.peptides)
    same = replace(record.digest, peptides=peptides)
    commit_search(small_store.path, replace(record, digest=same))
    assert peptides.call_count == 0
    longer = replace(same, max_length=60)
    commit_search(small_store.path, replace(record, digest=longer, settings_key="longer"))
    assert peptides.call_count == 1
    assert rows(small_store, "select digest_id from searches order by search_id") == [
        (1,),
        (1,),
        (2,),
    ]
