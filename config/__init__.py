"""The profiles in this folder, installed as package data."""
