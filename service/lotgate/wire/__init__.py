"""Conversions between the API's messages and the types used inside."""
