"""The kinds of `Runner`. Each runs any variant of a program on a range of inputs."""
