"""Objective metrics versus readers, and advice on new images."""
