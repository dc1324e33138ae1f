"""The genetic algorithms of Bosworth, Foo and Zeigler (1972), section II, made to minimize."""
