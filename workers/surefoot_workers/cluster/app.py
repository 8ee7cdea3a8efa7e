"""Celery's settings and names.

A message names a row and carries nothing else. One that comes twice finds the row taken, and one that is lost
is published again from the rows. So there is no result backend, and the broker need keep nothing.
"""

import socket
import ssl
from typing import Any
from urllib.parse import urlsplit

from celery import Celery

from surefoot_db.database import NETWORK

REPLICATE, STEP = "surefoot.replicate", "surefoot.step"
QUEUE_PREFIX = "surefoot."
TIMEOUT_SECONDS = 5
HEARTBEAT_SECONDS = 20
"""RabbitMQ is given up after two of these in silence."""
KEEPALIVE = {
    getattr(socket, option): NETWORK[name]
    for option, name in (
        ("TCP_KEEPIDLE", "keepalives_idle"),
        ("TCP_KEEPINTVL", "keepalives_interval"),
        ("TCP_KEEPCNT", "keepalives_count"),
        ("TCP_USER_TIMEOUT", "tcp_user_timeout"),
    )
    if hasattr(socket, option)
}


def queue_of(route: str) -> str:
    return QUEUE_PREFIX + route


def celery_app(url: str) -> Celery:
    app = Celery("surefoot", set_as_current=False, fixups=[])
    app.conf.update(
        # Not `broker_url`, which gives way to a CELERY_BROKER_URL that the user's own tasks may need.
        broker_read_url=url,
        broker_write_url=url,
        broker_connection_timeout=TIMEOUT_SECONDS,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,  # as when RabbitMQ closes the channel at its consumer timeout
        broker_heartbeat=HEARTBEAT_SECONDS,
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        task_default_delivery_mode="transient",
        # Together these keep a worker to one message a slot, so none waits behind a task of an hour.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # A reduced count is restored only one task at a time, which would leave slots idle for hours.
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        **(_rabbitmq(url) if url.startswith("amqp") else _redis(url)),
    )
    return app


def _redis(url: str) -> dict[str, Any]:
    options = {
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_keepalive": True,
        "socket_keepalive_options": KEEPALIVE,
        "max_retries": 0,
        "priority_steps": [0],  # one list a queue: the order is settled before a message is sent
        "ack_emulation": False,  # so Redis keeps no copy to deliver again at a visibility timeout
    }
    # kombu's default trusts any server.
    checked = urlsplit(url).scheme == "rediss" and "ssl_" not in urlsplit(url).query
    return {
        "broker_transport_options": options,
        "broker_use_ssl": checked and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
    }


def _rabbitmq(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    checked = parts.scheme == "amqps" and "ssl_" not in parts.query
    return {
        "broker_transport_options": {"socket_settings": KEEPALIVE, "max_retries": 0},
        "broker_use_ssl": checked and {"cert_reqs": ssl.CERT_REQUIRED, "server_hostname": parts.hostname},
    }
