instant: {python: "models.py:instant"}
sleepy: {python: "models.py:sleepy"}
sleepier: {python: "models.py:sleepier"}
