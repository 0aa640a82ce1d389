"""The box's end of sync (docs/records/sync.md), from the top down.

rounds      what is said in each round
documents   what the box takes from the host
session     one question at a time, until it is answered
fallback    which network settings to use
mqtt, net   the way over the network
usb         the way over the console
"""
