import asyncio
import json
import sys

import nats
from nats.js.api import ConsumerConfig, DeliverPolicy


async def follow(url: str) -> None:
    connection = await nats.connect(url, max_reconnect_attempts=-1)
    alerts = await connection.jetstream().pull_subscribe(
        "ctwatch.alerts.>", "my-desk", config=ConsumerConfig(deliver_policy=DeliverPolicy.NEW)
    )
    while True:
        try:
            messages = await alerts.fetch(1)
        except TimeoutError:
            continue
        for message in messages:
            alert = json.loads(message.data)
            price, levels = alert.get("trigger_price"), alert.get("levels", {})
            print(alert["symbol"], price, alert["rule"], levels, flush=True)
            await message.ack()


if __name__ == "__main__":
    asyncio.run(follow(sys.argv[1]))
