openapi: 3.1.0
info:
  title: ctwatch
  version: "1"
  description: >
    Alerts, rules and status of a running ctwatch. Alerts come from JetStream, so every instance
    of a group gives the same ones. No operation changes anything. Later releases may add fields.
security: [{}, {token: []}]

paths:
  /api/v1/alerts/stream:
    get:
      operationId: streamAlerts
      summary: Alerts as they happen, as server-sent events
      description: >
        An alert is an unnamed event whose id is its stream sequence. An id without data only moves
        the place to resume from. A `gap` event says that the stream is not continuous. An
        `unavailable` event says that JetStream cannot be read, and ends the reply; reconnect.
        Something is sent at least every 5 seconds.
      parameters:
        - $ref: "#/components/parameters/rule"
        - $ref: "#/components/parameters/symbol"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/severity"
        - $ref: "#/components/parameters/min_fit"
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/epoch"
        - name: after
          in: query
          description: Start after this sequence; 0 is everything held. Without it, start from now.
          schema: {$ref: "#/components/schemas/Count"}
        - name: Last-Event-ID
          in: header
          description: The same as `after`, and outranks it.
          schema: {$ref: "#/components/schemas/Count"}
      responses:
        "200":
          description: The events.
          headers:
            Ctwatch-Epoch:
              description: The stream's epoch, to send back when resuming.
              schema: {type: string}
          content:
            text/event-stream:
              schema: {type: string}
              x-events:
                message: {$ref: alert.schema.json}
                gap: {$ref: "#/components/schemas/Gap"}
                unavailable: {$ref: "#/components/schemas/Error"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/alerts:
    get:
      operationId: listAlerts
      summary: Stored alerts, newest first
      description: >
        One request looks at no more than 10,000 alerts, so under a filter a page can be short or
        empty before the end. Go on until `next` is null.
      parameters:
        - $ref: "#/components/parameters/rule"
        - $ref: "#/components/parameters/symbol"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/severity"
        - $ref: "#/components/parameters/min_fit"
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/epoch"
        - name: before
          in: query
          description: Only alerts of a lower sequence. Give the last page's `next`.
          schema: {$ref: "#/components/schemas/Count"}
        - name: limit
          in: query
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}
        "410":
          description: The stream was recreated since `epoch`.
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/waiting:
    get:
      operationId: listWaiting
      summary: The group's matches that wait for a breakout, nearest to their level first
      description: >
        At most 200, and one for each occurrence: of those that overlap at several scales, the
        nearest. An occurrence that has had its alert is left out. Other instances are asked over NATS and have 2 seconds to answer. A partition's
        list is used again for a second, or for 100 times as long as it took to make.
      parameters:
        - $ref: "#/components/parameters/rule"
        - $ref: "#/components/parameters/symbol"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/severity"
        - $ref: "#/components/parameters/min_fit"
      responses:
        "200":
          description: The matches.
          content: {application/json: {schema: {$ref: "#/components/schemas/WaitingList"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}

  /api/v1/prices:
    get:
      operationId: getPrices
      summary: One symbol's prices or candles over a period, read back from a watched topic
      description: >
        A period that does not fit in `max_bytes`, or in 0.6 seconds of reading, is sampled evenly.
        An instance serves two requests at a time, and reads 16 MiB a second for them all, in bursts
        of up to 128 MiB. Bytes count after decompression, and the last batches may go over.
        With `scale` the reply has candles, as the engine makes them, and reading may take 2.4 seconds.
      parameters:
        - {name: topic, in: query, required: true, schema: {type: string}}
        - {name: partition, in: query, required: true, schema: {$ref: "#/components/schemas/Count"}}
        - {name: symbol, in: query, required: true, schema: {type: string}}
        - {name: from, in: query, required: true, description: By the ticks' own times., schema: {$ref: "#/components/schemas/Time"}}
        - {name: to, in: query, description: "Included. Without it, up to the partition's end.", schema: {$ref: "#/components/schemas/Time"}}
        - {name: offset, in: query, description: "Where to start looking, such as an alert's. Without it, the end.", schema: {$ref: "#/components/schemas/Count"}}
        - {name: after, in: query, description: The lowest offset to read. Give the last reply's `next`., schema: {$ref: "#/components/schemas/Count"}}
        - {name: max_bytes, in: query, description: "At most 32 MiB, or 64 MiB for candles. That is also the default.", schema: {type: integer, minimum: 65536, maximum: 67108864}}
        - {name: scale, in: query, description: "Asks for candles, and widens the period to whole ones. A timeframe such as `1h`, or an alert's scale such as `1d/3`.", schema: {type: string}}
        - {name: rule, in: query, description: "With `scale`, the rule whose hours, zone and grace the candles have.", schema: {type: string}}
        - {name: start, in: query, description: "With `scale`, the start of any one candle, such as an alert's first point. It places the candles if the rule has changed or gone.", schema: {$ref: "#/components/schemas/Time"}}
        - {name: lead, in: query, description: "With `scale`, how many candles to add before the period. They are read once the period has been read whole.", schema: {type: integer, minimum: 0, maximum: 500, default: 0}}
        - {name: trail, in: query, description: "Likewise, after it.", schema: {type: integer, minimum: 0, maximum: 500, default: 0}}
      responses:
        "200":
          description: The path.
          content: {application/json: {schema: {$ref: "#/components/schemas/Prices"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}
        "429": {$ref: "#/components/responses/Unavailable"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/slopes:
    post:
      operationId: getSlopes
      summary: Which of an alert's levels are sloping lines, by the rule in force
      requestBody:
        required: true
        description: An alert of at most 128 KiB. Its rule, symbol, kind, at, time, pattern, points, candle and levels are read.
        content: {application/json: {schema: {type: object}}}
      responses:
        "200":
          description: Each such level's change in a second, or on candles in a candle. One that the rule no longer gives is left out.
          content:
            application/json:
              schema: {type: object, required: [slopes], properties: {slopes: {type: object, additionalProperties: {type: number}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}

  /api/v1/rules:
    get:
      operationId: listRules
      summary: This instance's rules, the group's alert rate for each, and the last reload
      responses:
        "200":
          description: The rules.
          content: {application/json: {schema: {$ref: "#/components/schemas/Rules"}}}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}

  /api/v1/shapes:
    get:
      operationId: listShapes
      summary: The built-in shapes
      responses:
        "200":
          description: The shapes.
          content:
            application/json:
              schema:
                type: object
                required: [shapes, on_candles]
                properties:
                  shapes: {type: array, items: {$ref: "#/components/schemas/Shape"}, description: The definitions for every sampling but candles.}
                  on_candles: {type: array, items: {$ref: "#/components/schemas/Shape"}, description: "The definitions on candles, which every shape has."}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}

  /api/v1/status:
    get:
      operationId: getStatus
      summary: Throughput, lag and health
      responses:
        "200":
          description: The status.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}

  /api/v1/sketch:
    post:
      operationId: checkSketch
      summary: Check a sketch and write it as a rule file
      requestBody: {$ref: "#/components/requestBodies/Sketch"}
      responses:
        "200":
          description: The rule file.
          content:
            application/json:
              schema:
                type: object
                required: [yaml]
                properties:
                  yaml: {type: string, description: "With a `fit` on pivots, it ends in a test of the pattern."}
                  pattern: {$ref: "#/components/schemas/Pattern", description: The turning points of a `stroke`.}
                  turns: {type: array, items: {type: integer}, description: "Their places in it, from 0."}
                  fit: {type: number, description: "For a `rate`, a first guess; a preview measures it."}
                  warnings: {$ref: "#/components/schemas/Names"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}
        "413": {$ref: "#/components/responses/Invalid"}
        "415": {$ref: "#/components/responses/Invalid"}

  /api/v1/preview:
    post:
      operationId: previewSketch
      summary: Run a sketch over the most recent records of the watched topics
      description: One preview runs at a time, for at most 10 seconds, 2,000,000 ticks and 20,000 symbols.
      parameters:
        - name: records
          in: query
          description: About how many records to read, over all partitions.
          schema: {type: integer, minimum: 1, maximum: 1000000, default: 200000}
        - name: order
          in: query
          description: Which matches are returned, and first; `best` goes by `fit`.
          schema: {enum: [newest, best], default: newest}
      requestBody: {$ref: "#/components/requestBodies/Sketch"}
      responses:
        "200":
          description: What was found.
          content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Foreign"}
        "413": {$ref: "#/components/responses/Invalid"}
        "415": {$ref: "#/components/responses/Invalid"}
        "429": {$ref: "#/components/responses/Unavailable"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/openapi.yaml:
    get:
      operationId: getDescription
      summary: This file
      security: []
      responses:
        "200": {description: OpenAPI as YAML., content: {text/plain: {}}}

  /api/v1/alert.schema.json:
    get:
      operationId: getAlertSchema
      summary: The alert's JSON Schema, which holds for NATS messages and replays too
      security: []
      responses:
        "200": {description: The schema., content: {application/schema+json: {}}}

  /healthz:
    get:
      operationId: getHealth
      summary: Whether the process answers
      security: []
      responses:
        "200": {description: It does., content: {text/plain: {}}}

  /readyz:
    get:
      operationId: getReadiness
      summary: Whether the instance can do its work
      security: []
      responses:
        "200": {description: It can., content: {text/plain: {}}}
        "503": {description: Why it cannot., content: {text/plain: {}}}

  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus
      security: []
      responses:
        "200": {description: The metrics., content: {text/plain: {}}}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed when the server has a token.}

  parameters:
    rule:
      name: rule
      in: query
      description: Names, repeated or joined by commas. `*` stands for anything; a leading `!` excludes.
      schema: {type: array, maxItems: 200, items: {type: string}}
    symbol:
      name: symbol
      in: query
      description: Symbols, written as for `rule`.
      schema: {type: array, maxItems: 200, items: {type: string}}
    kind:
      name: kind
      in: query
      schema: {type: array, items: {enum: [exact, swap, mismatch, insertion, deletion]}}
    severity:
      name: severity
      in: query
      description: The severities wanted, each by name; `warning` does not include `critical`.
      schema: {type: array, items: {$ref: "#/components/schemas/Severity"}}
    min_fit:
      name: min_fit
      in: query
      description: The least fit. An alert that has none does not pass.
      schema: {type: number, minimum: -1, maximum: 1}
    id:
      name: id
      in: query
      description: Only the alert of this id.
      schema: {type: string, pattern: "^[0-9a-fA-F]{32}$"}
    epoch:
      name: epoch
      in: query
      description: The epoch that the request's sequence came from, so that a recreated stream is always noticed.
      schema: {type: string}

  requestBodies:
    Sketch:
      required: true
      description: At most 32 KiB.
      content: {application/json: {schema: {$ref: "#/components/schemas/Sketch"}}}

  responses:
    Invalid:
      description: The request is wrong.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NoToken:
      description: The token is absent or wrong.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Foreign:
      description: The Host, or the site whose page made the request, is not allowed.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unavailable:
      description: A limit is reached or a broker cannot be read. Try again.
      headers: {Retry-After: {schema: {type: integer}}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    Count: {type: integer, minimum: 0}
    Time: {type: string, format: date-time}
    Names: {type: array, items: {type: string}}
    Severity: {enum: [info, warning, critical]}
    Tree: {enum: [min, max, both]}
    Errors: {type: array, items: {enum: [swap, mismatch, insertion, deletion]}}
    Pattern: {type: array, items: {type: number}, minItems: 2, maxItems: 512}
    Sample: {type: string, description: As in a rule file., examples: [changes, "{bars: 1m}", "{candles: [1h, 4h], strength: 2..10}"]}

    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}

    Gap:
      type: object
      required: [reason, epoch, message]
      properties:
        reason: {enum: [expired, recreated]}
        missed: {type: integer, minimum: 1, description: "For expired: how many alerts, before filtering."}
        epoch: {type: string, description: The epoch of the events that follow.}
        message: {type: string}

    History:
      type: object
      required: [alerts, next, last, epoch]
      properties:
        alerts: {type: array, items: {$ref: alert.schema.json, required: [sequence, stored]}}
        next: {type: [integer, "null"], description: The next page's `before`; null after the oldest alert.}
        last: {type: integer, description: The stream's newest sequence. Stream `after` it to continue a first page.}
        epoch: {type: string, description: Changes when the stream is recreated and its sequences start again.}

    Point:
      type: object
      required: [time, price]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        price: {type: number}

    Prices:
      type: object
      required: [points, complete, coverage]
      properties:
        points:
          description: The first, lowest, highest and last price read in each 500th of the period, by time. Empty for candles.
          type: array
          maxItems: 2000
          items: {$ref: "#/components/schemas/Point"}
        candles:
          description: >
            With `scale`, by time. Where the reply has `next`, the last may still go on; a request
            `after` that gives what the later ticks add.
          type: array
          maxItems: 3000
          items:
            type: object
            required: [time, open, high, low, close, volume]
            properties:
              time: {$ref: "#/components/schemas/Time", description: Its start.}
              open: {type: number}
              high: {type: number}
              low: {type: number}
              close: {type: number}
              volume: {type: number}
              partial: {const: true, description: "Some of its ticks may be unread, or gone from the topic."}
        short: {const: true, description: Reading ended before the period and its `lead` and `trail` were all read.}
        cut: {const: true, description: "Candles after the first 3,000 were left out."}
        guessed: {const: true, description: "No rule in force gives these candles, so they have no hours and no grace."}
        complete: {type: boolean, description: "False if it was sampled, so that highs and lows may be missing."}
        coverage: {type: number, minimum: 0, maximum: 1, description: The share of the period that was read.}
        gone_before: {$ref: "#/components/schemas/Time", description: The partition has lost its records up to then.}
        next: {$ref: "#/components/schemas/Count", description: "The partition's end, if the period goes on beyond it."}

    WaitingList:
      type: object
      required: [waiting, total, covered, partitions]
      properties:
        total: {$ref: "#/components/schemas/Count", description: "Those that pass the filters, listed or not."}
        covered: {$ref: "#/components/schemas/Names", description: "The partitions that answered, as topic/number."}
        partitions: {$ref: "#/components/schemas/Count", description: How many the group has.}
        waiting:
          type: array
          maxItems: 200
          items:
            description: Also an alert's kind, at, fit, scale, severity, labels, pattern and points, with their candles' numbers.
            type: object
            required: [rule, symbol, kind, time, fit, levels, severity, pattern, points, source, last, breakout, nearest, distance_pct, deadline]
            properties:
              rule: {type: string}
              symbol: {type: string}
              time: {$ref: "#/components/schemas/Time", description: When the match became known.}
              source: {type: object, description: "Its topic and partition, and the last offset read."}
              last: {$ref: "#/components/schemas/Point", description: The symbol's last tick.}
              levels: {type: object, additionalProperties: {type: number}, description: "Those of the breakout, at the last tick."}
              breakout:
                description: The rule's field, with the names of levels.
                type: object
                properties: {below: {type: string}, above: {type: string}, unless_below: {type: string}, unless_above: {type: string}}
              nearest: {enum: [below, above], description: The way out that is nearest.}
              distance_pct: {type: number, minimum: 0, description: From the last price to that level.}
              deadline: {$ref: "#/components/schemas/Time", description: "With `candles_left` it is an estimate, which knows of no weekend."}
              direction: {enum: [up, down], description: Absent if it can break out either way.}
              candle: {$ref: "#/components/schemas/Count", description: "On candles, the number of the one that is open. The levels are those at it."}
              candles_left: {type: integer, minimum: 1, description: "Where the wait is counted in candles: how many more may close, the open one included."}

    Load:
      type: object
      required: [count, warming, short, loaded]
      properties:
        warming: {$ref: "#/components/schemas/Count", description: Rules whose windows are being filled from the topic.}
        short: {$ref: "#/components/schemas/Count", description: Rules that lack the points or bars to fire for some symbol.}
        count: {$ref: "#/components/schemas/Count"}
        loaded: {$ref: "#/components/schemas/Time", description: When the rules in force took effect.}
        reload:
          description: The last attempt to replace them; absent before the first.
          type: object
          required: [time]
          properties:
            time: {$ref: "#/components/schemas/Time"}
            error: {type: string, description: "Why it failed, a problem to a line; absent if it worked."}

    Shape:
      type: object
      required: [name, patterns, tree, sample, errors]
      properties:
        name: {type: string}
        description: {type: string}
        patterns: {type: array, minItems: 1, items: {$ref: "#/components/schemas/Pattern"}, description: They may differ in length.}
        errors: {$ref: "#/components/schemas/Errors"}
        tree: {$ref: "#/components/schemas/Tree"}
        sample: {$ref: "#/components/schemas/Sample"}
        where: {type: string, description: "For a rule, its own condition without its shape's."}
        fit: {type: number, description: The least that a match must have.}
        levels: {type: object, additionalProperties: {type: string}, description: Each level's formula.}
        breakout: {type: string, description: As in a rule file.}

    Rule:
      $ref: "#/components/schemas/Shape"
      required: [symbols, repeat, severity, labels, selects_none, warming, short_symbols, alerts_by_minute]
      properties:
        shape: {type: string}
        symbols: {$ref: "#/components/schemas/Names"}
        tolerance: {type: number, description: Absent if it is 1.}
        hours: {type: string, description: "Such as 09:30-16:00, in `timezone`."}
        timezone: {type: string, description: Absent for UTC without hours.}
        repeat: {enum: [once, every]}
        cooldown: {type: string}
        severity: {$ref: "#/components/schemas/Severity"}
        labels: {type: object, additionalProperties: {type: string}}
        selects_none: {type: boolean, description: It selects none of the symbols that this instance holds.}
        warming: {type: boolean, description: This instance is filling its windows from the topic.}
        short_symbols: {$ref: "#/components/schemas/Count", description: This instance's symbols for which it lacks the points or bars to fire.}
        alerts_by_minute:
          description: The group's alerts in each of the last 60 minutes, oldest first; empty if there were none.
          type: array
          items: {$ref: "#/components/schemas/Count"}

    Rules:
      $ref: "#/components/schemas/Load"
      required: [time, rules]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        counted_since:
          $ref: "#/components/schemas/Time"
          description: The counts cover the time since then. Absent while the stream cannot be read.
        rules: {type: array, items: {$ref: "#/components/schemas/Rule"}}

    Status:
      type: object
      required: [time, version, group, topics, instance, rules, stream]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        version: {type: string}
        group: {type: string}
        topics: {$ref: "#/components/schemas/Names"}
        rules: {$ref: "#/components/schemas/Load"}
        instance:
          description: The instance that answers, and its own partitions only.
          type: object
          required: [host, started, ready, partitions, symbols, ticks, ticks_per_second, rejected, lag, stale, subscribers]
          properties:
            host: {type: string}
            started: {$ref: "#/components/schemas/Time"}
            ready: {type: boolean}
            problem: {type: string, description: Why it is not ready.}
            partitions: {$ref: "#/components/schemas/Count"}
            symbols: {$ref: "#/components/schemas/Count"}
            ticks: {$ref: "#/components/schemas/Count"}
            ticks_per_second: {$ref: "#/components/schemas/Count", description: "Over 5 seconds, rounded up."}
            rejected: {$ref: "#/components/schemas/Count"}
            lag: {type: integer, description: Records not yet read.}
            last_tick: {$ref: "#/components/schemas/Time", description: When a tick last arrived.}
            stale: {type: boolean, description: It has partitions but has had no tick for `--stale-after`.}
            subscribers: {$ref: "#/components/schemas/Count"}
            differing:
              description: The group's partitions whose owners have other rules, or other settings for the feed. Absent if there are none.
              type: object
              required: [rules, settings, since]
              properties:
                rules: {$ref: "#/components/schemas/Names"}
                settings: {$ref: "#/components/schemas/Names"}
                since: {$ref: "#/components/schemas/Time"}
        stream:
          description: The whole group's alert stream.
          type: object
          required: [name, last]
          properties:
            name: {type: string}
            problem: {type: string, description: Why it cannot be read.}
            epoch: {type: string}
            last: {$ref: "#/components/schemas/Count", description: The newest sequence.}
            alerts_per_minute: {type: number, description: "Stored in the last minute. Known while this instance has a subscriber."}

    Sketch:
      description: Fields of a rule. It needs one of `pattern`, `shape` and `stroke`.
      type: object
      additionalProperties: false
      properties:
        name: {type: string, default: sketch}
        pattern: {$ref: "#/components/schemas/Pattern"}
        shape: {type: string}
        tree: {$ref: "#/components/schemas/Tree"}
        sample: {$ref: "#/components/schemas/Sample"}
        errors: {$ref: "#/components/schemas/Errors"}
        symbols: {$ref: "#/components/schemas/Names"}
        stroke:
          type: array
          items: {type: number}
          description: >-
            The heights of a line drawn by hand, at even steps, whose turning points become the pattern. Other fields then default
            to `{pivots: 0.1%..10%}`, both trees, a mismatch and the usual rate.
        fit: {type: number}
        tolerance: {type: number}
        hours: {type: string}
        timezone: {type: string}
        rate:
          type: string
          description: In place of `fit`, how often the rule should fire for one symbol. `usual` is twice in 1,000 points.
          examples: [usual, 3/day, 1/4h]
        min_range_pct: {type: number, description: "Becomes `where: range_pct >= N`."}

    Preview:
      type: object
      required: [yaml, alerts, matches, by_kind, ticks, points, symbols, complete]
      properties:
        yaml: {type: string, description: The rule file that was run.}
        alerts: {type: array, maxItems: 60, items: {$ref: alert.schema.json}, description: "The first matches in `order`."}
        slopes: {type: array, items: {type: object, additionalProperties: {type: number}}, description: "For each of `alerts`, what `/api/v1/slopes` would give if the rule were in force."}
        matches: {$ref: "#/components/schemas/Count"}
        by_kind: {type: object, additionalProperties: {$ref: "#/components/schemas/Count"}}
        ticks: {$ref: "#/components/schemas/Count", description: "Read, of all symbols."}
        points: {$ref: "#/components/schemas/Count", description: Sampled from the symbols selected.}
        symbols: {$ref: "#/components/schemas/Count", description: Selected.}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        complete: {type: boolean, description: False when a limit left ticks out.}
        choice:
          description: How a `rate` became a fit. Absent without one, or if time ran out.
          type: object
          required: [fit, rate, by_walk]
          properties:
            fit: {type: number}
            rate: {type: string, description: "What that fit gave for one symbol, such as `2.5/day`."}
            by_walk: {type: boolean, description: "The ticks were too few, so a random walk decided."}
            miss: {enum: [rarer, commoner], description: What the rule stays at any fit from 0.9 to 0.999.}
        chance:
          description: How the rule does on a random walk, as `ctwatch rules check` reports it.
          type: object
          required: [per_1000_points, floods]
          properties:
            per_1000_points: {type: number}
            floods: {type: boolean}
