"""The station's program. Start with `station`, whose loop `startup` keeps going on any board."""

from gaugehouse_shared import RELEASE

VERSION = RELEASE
