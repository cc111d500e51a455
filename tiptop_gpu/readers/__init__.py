"""From users' files and objects to a `Network`, in four stages.

    bytes     streams/                          open, unpack and decode
    table     formats/, delimited/, objects/    rows of cells, as they were written (`Table`)
    labels    labelling/                        rows between numbered nodes (`Edges`)
    network   building/                         clean arcs, probabilities, costs and benefits

`formats/shapes.py` turns a matrix or a roster into rows of ties, and `building/accounting.py` checks that
those rows explain their table.

`pipeline.build` runs them all. `sources.opened` runs the first two, for any table.
"""
