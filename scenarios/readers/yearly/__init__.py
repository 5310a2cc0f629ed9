"""Tables of figures by year: catches, surveys, counts, and any other series.

`layout` finds the tables on a sheet, and `headings` says what each column holds. `choosing` picks
the table and the rows. `figures` and `precision` turn cells into numbers and CVs. `catches`,
`abundance` and `series` decide which columns answer the question.
"""
