"""The simulators of the browser tests. The server gets a copy of this file."""

import random

MARKUP = "<img src=x onerror=alert(1)>"


def stream(x, seed):
    point = {name: round(value, 6) + 0.0 if isinstance(value, float) else value for name, value in x.items()}
    return random.Random(f"{point}{seed}")


def shop(x, seed):
    noise = stream(x, seed).gauss
    cost = 100 + 4 * x["staff"] + 3 * (x["price"] - 6) ** 2 + 6 * (x["mode"] == "slow")
    return {"cost": cost + noise(0, 1), "service": 1 - 2 / x["staff"] + noise(0, 0.01)}


def takings(x, seed):
    return {"profit": x["price"] * (14 - x["price"]) + stream(x, seed).gauss(0, 0.1)}


def roster(x, seed):
    noise = stream(x, seed).gauss
    service = [
        staff / need + noise(0, 0.02)
        for staff, need in zip(x["staff"], [4, 6, 8, 9, 7, 5, 4, 3], strict=True)
    ]
    return {"cost": 245.5 * sum(x["staff"]), "service": service}


def furnace(x, seed):
    if x["heat"] > 6:
        raise RuntimeError("the solver diverged")
    return (x["heat"] - 5.5) ** 2 + x["flow"] + stream(x, seed).gauss(0, 0.1)


def broken(x, seed):
    raise RuntimeError("the licence server is down")


def marked_up(x, seed):
    if seed % 20 == 0:
        raise ValueError(MARKUP)
    return {"<b>cost</b>": (x[MARKUP] - 1) ** 2 + stream(x, seed).gauss(0, 0.1)}
