"""Plumbing that every layer shares: messages, threads and safe writing. Private."""
