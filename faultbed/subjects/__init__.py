"""The programs that experiments are made on."""
