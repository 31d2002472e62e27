"""The test bench of the integrated adjustment: scenario, simulated world, figures, outputs and studies."""
