"""The peers of the stencil benchmarks, each in the best form that we know for it."""
