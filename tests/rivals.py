"""Solvers and problems as a user would write them, for campaigns. Most of them misbehave."""

import ctypes
import dataclasses
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from cqnam.problems import Problem

HOSTILE_NAMES = ("</script><b>", "'; DROP TABLE x", "=1+1", '%{x} &amp; "<!--<script>')


def bowl(centre=1.0):
    """f = |x − centre|², from a start where it is 8."""
    return Problem(
        name="bowl",
        fun=lambda x: (x - centre) @ (x - centre),
        jac=lambda x: 2 * (x - centre),
        x0=[centre + 2.0] * 2,
        minimiser=[centre] * 2,
        minimum=0,
    )


def renamed(name):
    return dataclasses.replace(bowl(), name=name)


def descent(fun, x0, jac, callback, rate=0.25, steps=30):
    """On the bowl each step multiplies the error in x by 1 − 2 rate."""
    x = x0
    for _ in range(steps):
        x = x - rate * jac(x)
        callback(x, rate=rate)
    return x


def boaster(fun, x0, bounds=None, constraints=()):
    return {"x": x0, "fun": 0.0, "success": True, "nfev": 99, "nit": 7}


def trespasser(fun, x0, bounds=None, constraints=()):
    """Goes to the bowl's centre, whatever stands in the way."""
    return {"x": np.ones(2), "success": False}


def chatterer(fun, x0):
    print('{"status": "crashed"}', sys.stdin.read())
    os.write(1, b"\xff\n")
    return np.ones(2)


def raiser(fun, x0):
    raise KeyError("</script><b> \udc80")


def quitter(fun, x0):
    sys.exit(3)


def deserter(fun, x0):
    """Leaves a fork behind."""
    if not os.fork():
        time.sleep(1000)
    os._exit(3)


def crasher(fun, x0):
    os.kill(os.getpid(), signal.SIGKILL)


def mumbler(fun, x0):
    return [1.0]


def dawdler(fun, x0):
    while True:
        try:
            fun(x0)
        except Exception:
            continue


def sleeper(fun, x0):
    """Hangs in C with the GIL held."""
    while True:
        ctypes.PyDLL(None).sleep(1000)


def witness(fun, x0, folder, number=0):
    """Leaves a line for each time that it starts. Number 3 waits while the file `hold` exists."""
    with Path(folder, "starts").open("a") as starts:
        print(number, os.getpid(), file=starts)
    while number == 3 and Path(folder, "hold").exists():
        time.sleep(0.01)
    return np.ones(2)
