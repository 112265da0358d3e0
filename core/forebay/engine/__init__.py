"""The lane engine: a graph of signals becomes a program that steps many candidates at once."""
