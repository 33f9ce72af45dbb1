"""The forecast that was learnt from simulated histories. `study.training` does the learning."""
