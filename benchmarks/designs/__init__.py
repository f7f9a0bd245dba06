"""Coverage and width on designs that are drawn at random, through the public interface only.

A design is a kind of input and a number, such as ``skewed-12``. From those alone follow its data,
their layout, and a few questions with their options. A cell is one question put to one design.

To add a kind of input, add one module to ``kinds/``, which is found by itself. It needs one
function, ``draw(rng)``, that makes every choice with ``rng`` and returns an ``Input``: the true
values, and a function that simulates a batch of runs and passes them to pdzoom, each as a group.
``kinds/counts.py`` is a short example. ``choices``, ``noise`` and ``layouts`` have what kinds
share. A new kind leaves all other designs as they were; a new choice within a kind does not.
"""
