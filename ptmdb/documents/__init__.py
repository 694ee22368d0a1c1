"""Files for people who have no ptmdb: an HTML report and an Excel workbook."""
