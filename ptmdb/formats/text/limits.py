"""How large an input may be. All lie well above real use, and stop a wrong file early."""

PEAKS_PER_SPECTRUM = 2_000_000  # profile points count too
PEAKS_PER_RUN = 1_000_000_000
LINE_BYTES = 16 * 2**20
PROTEIN_RESIDUES = 1_000_000  # titin has 36,000
FASTA_BYTES = 4 * 2**30
UNPACKED_BYTES = 64 * 2**30
# Real peak lists and proteins shrink tenfold at most. Small files may shrink as they like.
UNPACKED_RATIO = 200
UNPACKED_RATIO_FROM_BYTES = 64 * 2**20
ARCHIVE_MEMBERS = 1_000_000
XML_RECORD_BYTES = 256 * 2**20
TABLE_ROWS = 5_000_000  # of a table that is read whole, such as a sample sheet
RESULT_HITS = 5_000_000  # of one result file, lesser candidates included
