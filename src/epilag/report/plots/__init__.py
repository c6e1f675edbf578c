"""The figures. Each is a function that takes `Results` and returns a `CaptionedFigure`, or None if it does not apply.

Start with `figures`, which lists and stores them. To add a figure, write its function and add one line there.
Then read what they share: `style`, `legends` (what colours mean), `binning` (many points) and `rendering` (PNG, PDF).
The other files draw: `trajectories`, `final_states`, `maps`, `stability`, `sensitivity`, `bounds`, `functionals` and
`counterexamples`.
"""
