"""Installed as largen.configs, where `largen example` finds them."""
