# One image for the API, the scheduler, the workers and Flower. Build it from the repository's root:
#   docker build --file deploy/Dockerfile --tag surefoot:local .
FROM python:3.12-slim AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
RUN python -m venv /opt/surefoot
COPY requirements/runtime.txt /requirements/surefoot.txt
COPY deploy/models/requirements.txt /requirements/models.txt
RUN /opt/surefoot/bin/pip install --requirement /requirements/surefoot.txt --requirement /requirements/models.txt
COPY requirements/dev.txt /requirements/pins.txt
RUN /opt/surefoot/bin/pip install --constraint /requirements/pins.txt flower
COPY . /source
RUN /opt/surefoot/bin/pip install --no-deps /source

FROM python:3.12-slim
# System packages that your models need, such as R, go here.
RUN useradd --uid 10001 --create-home surefoot
COPY --from=build /opt/surefoot /opt/surefoot
COPY --chown=10001 deploy/models /models
ENV PATH=/opt/surefoot/bin:$PATH SUREFOOT_SIMULATORS=/models/simulators.yaml
USER 10001
WORKDIR /home/surefoot
EXPOSE 8000
CMD ["surefoot", "serve", "--host", "0.0.0.0"]
