"""Parties that know only the protocol page: a plain MQTT client, and a gateway built on it."""

import json
import queue
import re
import time

import httpx
import paho.mqtt.client as paho

from tests.support import wait_until

ROOT = "tes/v1/feeder/"
FAST = ["--interval-s", 300, "--window-s", 200, "--notice-s", 50, "--speed", 1000]


class Client:
    """Keeps all that it hears, as (topic under the market, message)."""

    def __init__(self, port, *topics, login=None, ca_file=None, client_id=""):
        self.heard = []
        self.on_call = lambda call: None
        self.losses = 0
        self._topics, self._answers = topics, queue.Queue()
        self.mqtt = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id)
        self.mqtt.max_inflight_messages_set(1000)
        self.mqtt.reconnect_delay_set(0.1, 0.2)
        if login:
            self.mqtt.username_pw_set(*login)
        if ca_file:
            self.mqtt.tls_set(str(ca_file))
        self.mqtt.on_connect, self.mqtt.on_message = self._connected, self._message
        self.mqtt.on_subscribe = lambda *_: self._answers.put("Success")
        self.mqtt.on_disconnect = lambda *_: setattr(self, "losses", self.losses + 1)
        self.mqtt.connect("127.0.0.1", port)
        self.mqtt.loop_start()
        self.answer = self._answers.get(timeout=60)

    def close(self):
        self.mqtt.disconnect()
        self.mqtt.loop_stop()

    def send(self, topic, message, qos=1, retain=False):
        payload = message if isinstance(message, bytes) else json.dumps(message)
        return self.mqtt.publish(ROOT + topic, payload, qos, retain)

    def bid(self, name, call, *devices):
        self.send(f"bid/{name}", {"round": call["round"], "devices": list(devices)})

    def all(self, topic):
        return [message for heard, message in list(self.heard) if heard == topic]

    def next_price(self, wanted=lambda price: True):
        seen = len(self.all("price"))
        return wait_until(lambda: next(filter(wanted, self.all("price")[seen:]), None), "a price")

    def _connected(self, mqtt, _data, _flags, reason, _properties):
        if reason.is_failure or not self._topics:
            self._answers.put(str(reason))
        else:
            mqtt.subscribe([(ROOT + topic, 1) for topic in self._topics])

    def _message(self, _mqtt, _data, message):
        topic, payload = message.topic.removeprefix(ROOT), message.payload
        body = json.loads(payload) if payload.startswith(b"{") else payload
        self.heard.append((topic, body))
        if topic == "call":
            self.on_call(body)


def device(name, cutoff, watts, rank=0.5, **more):
    return {"id": name, "steps": [[cutoff, watts, rank]], **more}


def drawn_w(bid, price):
    taken = [w for c, w, r in bid["steps"] if (c, -r) >= (price["price"], -price["rank"])]
    return bid.get("fixed_w", 0) + sum(taken)


class Houses:
    """4 kW units that all want to run, beside 100 kW of other load. They play the meter too.

    A unit that did not bid, or heard no price, runs as a thermostat would.
    """

    def __init__(self, client, count):
        self.client, client.on_call = client, self._answer
        self.names = [f"house-{n}" for n in range(count)]
        self.silent = set()
        self.copies = lambda: 1
        self.load_w, self.bids_sent = {}, {}
        self._bids, self._round = {}, None

    def _answer(self, call):
        prices = [price for price in self.client.all("price") if price["round"] == self._round]
        if self._round:
            units_w = [
                drawn_w(self._bids[name], prices[0]) if prices and name in self._bids else 4000
                for name in self.names
            ]
            self.load_w[self._round] = load_w = 100_000 + sum(units_w)
            self._send("feeder", {"round": self._round, "power_w": load_w})
        self._round = call["round"]
        speaking = [name for name in self.names if name not in self.silent]
        self.bids_sent[self._round] = len(speaking)
        self._bids = {name: device("ac", 20 + self.names.index(name), 4000) for name in speaking}
        for name, bid in self._bids.items():
            self._send(f"bid/{name}", {"round": self._round, "devices": [bid]})

    def _send(self, topic, message):
        for _ in range(self.copies()):
            self.client.send(topic, message)


class Web:
    """The dashboard of a server's process."""

    def __init__(self, server, folder):
        server.wait_for("its token is in")
        self.url, token_file = re.search(r"at (\S+); its token is in (\S+)", server.output).groups()
        self.token = (folder / token_file).read_text().strip()
        # There is no TLS here, and loading the certificates takes longer than most requests.
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60, verify=False)

    def state(self, wanted=lambda state: True):
        def found():
            time.sleep(0.03)
            state = self.http.get("/api/v1/state").json()
            return state["latest"] and wanted(state) and state

        return wait_until(found, "the dashboard")

    def rounds(self):
        return self.http.get("/api/v1/rounds").json()

    def trouble(self, text):
        return self.state(lambda state: any(text in found for found in state["troubles"]))

    def order(self, **goal):
        bearer = {"Authorization": f"Bearer {self.token}"}
        return self.http.post("/api/v1/goals", json=goal, headers=bearer).raise_for_status().json()


def fleet(processes, broker, *flags):
    """Virtual houses, at the speed of `FAST`."""
    line = ["--broker", broker.url, "--speed", 1000, "--strategy", "one-step", *flags]
    started = processes.start("sim-devices", "fleet", *line)
    started.wait_for("houses are online")
    return started
