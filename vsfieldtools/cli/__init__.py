"""The vsfieldtools command."""
