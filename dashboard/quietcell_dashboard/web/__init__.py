"""Serving: who may connect, what is sent, and the processes beside the server."""
