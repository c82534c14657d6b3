"""Clients for D-Wave and IonQ, with their job store and prices."""
