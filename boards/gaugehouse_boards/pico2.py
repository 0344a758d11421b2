"""Raspberry Pi Pico 2, whose pins and sleep are the Pico's."""

from . import pico


class Board(pico.Board):
    name = "pico2"
