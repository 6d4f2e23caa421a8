openapi: 3.1.0
info:
  title: leadscrew
  version: set by the server
  description: >-
    One rig, shared. Each POST is a call whose body holds its parameters, and which answers when the
    work is over. Hanging up stops that work. A quantity is text with its unit, such as "1.5mm";
    numbers in results are in the axis's unit. Keys may be added to results. Unknown keys in a
    request are refused.
security: [{}, {token: []}]

paths:
  /api/v1/rig:
    get: &rig
      summary: What the rig consists of
      responses: {"200": {description: The rig, content: {application/json: {schema: {$ref: "#/components/schemas/Rig"}}}}, default: &failed {$ref: "#/components/responses/Failed"}}
    post: *rig
  /api/v1/state:
    get: &state
      summary: The latest readings, which all watchers share
      responses: {"200": {description: The state, content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}, default: *failed}
    post: *state
  /api/v1/positions:
    post:
      summary: Read where axes are
      requestBody: &some-axes
        content: {application/json: {schema: {type: object, properties: {axes: {type: [array, "null"], items: &text {type: string}, description: All of them by default}}}, example: {axes: [x]}}}
      responses: &positions {"200": {$ref: "#/components/responses/Positions"}, default: *failed}
  /api/v1/status:
    post:
      summary: Read the position and state of axes
      requestBody: *some-axes
      responses: {"200": {description: By axis, content: {application/json: {schema: {type: object, additionalProperties: {$ref: "#/components/schemas/Status"}}}}}, default: *failed}
  /api/v1/profile:
    post:
      summary: Read the speed and acceleration of axes
      requestBody: *some-axes
      responses: {"200": {description: By axis, content: {application/json: {schema: {type: object, additionalProperties: {$ref: "#/components/schemas/Profile"}}}}}, default: *failed}
  /api/v1/move:
    post:
      summary: Move axes to positions or by distances, after checking the whole move
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, properties: {to: &by-axis {type: object, additionalProperties: *text}, by: *by-axis}}, example: {to: {x: 1.5mm}, by: {z: -10um}}}}
      responses: *positions
  /api/v1/home:
    post:
      summary: Home axes, one after another
      description: It is refused as needs_consent where the rig cannot tell that the way is clear.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [axes], properties: {axes: &texts {type: array, items: *text}, force: &force {type: boolean, description: Consent to something that can ruin settings or equipment}}}, example: {axes: [z]}}}
      responses: *positions
  /api/v1/stop:
    post:
      summary: Stop axes, or everything
      description: It disarms their sequences, and a stop of everything ends exposures. No claim or rate limit applies. If the parameters are wrong, everything stops.
      requestBody: *some-axes
      responses: *positions
  /api/v1/set_position:
    post:
      summary: Declare where an axis is
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [axis, position], properties: {axis: *text, position: *text}}, example: {axis: x, position: 0mm}}}
      responses: &position {"200": {description: Where it now is, content: {application/json: {schema: {$ref: "#/components/schemas/Position"}}}}, default: *failed}
  /api/v1/set_positions:
    post:
      summary: Declare where several axes are, after checking them all
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [to], properties: {to: *by-axis}}, example: {to: {x: 0mm, y: 0mm}}}}
      responses: *positions
  /api/v1/accept_position:
    post:
      summary: Trust an axis's position as it reads, after a power cycle
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [axis], properties: {axis: *text}}, example: {axis: x}}}
      responses: *position

  /api/v1/slot:
    post:
      summary: Read the slot of a wheel, a turret or a flipper
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [selector], properties: {selector: *text}}, example: {selector: filter}}}
      responses: &slot {"200": {description: The slot from 1; null between slots, content: {application/json: {schema: &maybe-whole {type: [integer, "null"]}}}}, default: *failed}
  /api/v1/select:
    post:
      summary: Go to a slot
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [selector, slot], properties: {selector: *text, slot: &whole {type: integer}}}, example: {selector: filter, slot: 2}}}
      responses: *slot
  /api/v1/is_open:
    post:
      summary: Read a shutter
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [shutter], properties: {shutter: *text}}, example: {shutter: lamp}}}
      responses: {"200": {description: Whether it is open, content: {application/json: {schema: &switch {type: boolean}}}}, default: *failed}
  /api/v1/set_open:
    post:
      summary: Open or close a shutter
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [shutter, open], properties: {shutter: *text, open: *switch}}, example: {shutter: lamp, open: true}}}
      responses: &done {"200": {description: Done, content: {application/json: {schema: {type: "null"}}}}, default: *failed}
  /api/v1/expose:
    post:
      summary: Open a shutter for a time
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [shutter, time], properties: {shutter: *text, time: *text}}, example: {shutter: lamp, time: 50ms}}}
      responses: *done

  /api/v1/settings:
    post:
      summary: List a controller's settings, readings and I/O lines
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [controller], properties: {controller: *text}}, example: {controller: stage}}}
      responses: {"200": {description: The settings, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Setting"}}}}}, default: *failed}
  /api/v1/get:
    post:
      summary: Read a setting
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [controller, name], properties: {controller: *text, name: *text}}, example: {controller: stage, name: x.speed}}}
      responses: &reading {"200": {description: The value read, content: {application/json: {schema: {type: object, properties: {value: {}, unit: &maybe-text {type: [string, "null"]}}}}}}, default: *failed}
  /api/v1/set:
    post:
      summary: Write a setting, and read it back
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [controller, name, value], properties: {controller: *text, name: *text, value: {}, force: *force}}, example: {controller: stage, name: x.speed, value: 2mm/s}}}
      responses: *reading
  /api/v1/send:
    post:
      summary: Send a protocol command by its name in the manual
      description: On a rig with limits or zones, the server must have been started with --allow-send.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [controller, name], properties: {controller: *text, name: *text, fields: {type: object}, force: *force}}, example: {controller: stage, name: VERSION}}}
      responses: {"200": {description: The replies, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Message"}}}}}, default: *failed}
  /api/v1/load_sequence:
    post:
      summary: Check points and load them into their controller, to be stepped through by triggers
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [axes, points], properties: {axes: *texts, points: {type: array, items: *texts}}}, example: {axes: [x], points: [[10um], [20um]]}}}
      responses: *done
  /api/v1/sequence:
    post:
      summary: Work the sequence that a controller holds
      description: One that a socket has armed is disarmed when that closes. One that a POST has armed stays so.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [controller, action], properties: {controller: *text, action: {enum: [{arm: ttl}, {arm: software}, trigger, pointer, disarm]}}}, example: {controller: stage, action: pointer}}}
      responses: {"200": {description: The index of the next point if that was asked for, content: {application/json: {schema: *maybe-whole}}}, default: *failed}

  /api/v1/read_list:
    post:
      summary: Read a position list in any format that the command reads
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [content]
              properties:
                content: {type: string, contentEncoding: base64}
                unit: *maybe-text
                units: {type: object, additionalProperties: *text, description: "The unit of x, y or z, where it differs"}
                decimal_comma: &maybe-switch {type: [boolean, "null"]}
                columns: {type: object, additionalProperties: *text, description: "The name or the number of the column for x, y, z or label; empty for none"}
                xy_device: *maybe-text
                z_device: *maybe-text
                sheet: *maybe-text
                skip_grids: {type: boolean}
                warnings: {type: boolean, description: Whether to answer with what was skipped or doubted too}
            example: {content: eCx5CjEsMgo=, unit: mm, warnings: true}
      responses: {"200": {description: "Its points, with the warnings if they were asked for", content: {application/json: {schema: {oneOf: [&points {$ref: "#/components/schemas/Points"}, {type: object, properties: {points: *points, warnings: {type: array, items: *text}}}]}}}}, default: *failed}
  /api/v1/write_list:
    post:
      summary: Write points as CSV
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [points], properties: {points: *points}}, example: {points: [{label: A1, x: 0, y: 900}]}}}
      responses: {"200": {description: The text of the file, content: {application/json: {schema: *text}}}, default: *failed}
  /api/v1/check_run:
    post:
      summary: Check a route through points, and predict its duration
      requestBody: &route
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [points]
              properties:
                points: *points
                axes: {type: object, additionalProperties: *text, description: "The rig's axis for x, y or z, where it has another name"}
                dwell: *maybe-text
                fastest: {type: boolean, description: Whether to reorder the points by travel time}
            example: {points: [{label: A1, x: 0, y: 900}], dwell: 100ms}
      responses: {"200": {description: How long it should take, content: {application/json: {schema: {type: object, properties: {points: *whole, predicted_seconds: &number {type: number}}}}}}, default: *failed}
  /api/v1/run:
    post:
      summary: Claim the axes, check a route, and visit its points
      requestBody: *route
      responses: {"200": {description: How long it took, content: {application/json: {schema: {type: object, properties: {points: *whole, predicted_seconds: *number, seconds: *number}}}}}, default: *failed}

  /api/v1/socket:
    get:
      summary: The WebSocket
      description: >-
        The client sends a Request in each message, and the server a Reply or an Event. Every call
        above can be made here, and three more: `jog` {axis, speed}, which ends 150 ms after its
        last `hold`; `claim` {axes, name}; and `watch` {wire}. The last two last until they are
        cancelled. A browser gives its token as the subprotocols `leadscrew` and `token.TOKEN`.
      responses: {"101": {description: The socket is open}, default: *failed}
  /api/v1/openapi.json:
    get:
      summary: This description
      responses: {"200": {description: It, content: {application/json: {schema: {type: object}}}}, default: *failed}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  responses:
    Positions:
      description: Where the axes are
      content: {application/json: {schema: {type: object, additionalProperties: {$ref: "#/components/schemas/Position"}}}}
    Failed:
      description: >-
        400 bad input; 401 no token or a wrong one; 403 a foreign Host or Origin; 409 refused before anything
        moved; 413 too large; 415 not JSON; 429 too many calls; 502 the controller or the move
        failed; 503 too many sockets
      content: {application/json: {schema: {type: object, required: [error], properties: {error: &error {$ref: "#/components/schemas/Error"}, retry_after: *number}}}}
  schemas:
    Error:
      type: object
      required: [kind, message]
      properties:
        kind: {type: string, examples: [invalid, out_of_bounds, claimed, stopped, limit_switch]}
        message: *text
        axis: *text
        position: {$ref: "#/components/schemas/Position"}
    Position:
      type: object
      required: [position, unit, counts]
      properties: {position: *number, unit: &unit {enum: [um, deg, counts]}, counts: *number}
    Status:
      type: object
      properties: {position: *number, unit: *unit, counts: *number, moving: *switch, homed: *maybe-switch, trusted: *switch, cure: *maybe-text, enabled: *switch, low_limit: *switch, high_limit: *switch, fault: *maybe-text}
    Profile:
      type: object
      properties: {speed: &maybe-number {type: [number, "null"]}, acceleration: *maybe-number, start_speed: *number, backlash: *number, overshoot: *number, pause: *number}
    Span:
      type: object
      properties: {min: *maybe-number, max: *maybe-number}
    Points:
      type: array
      maxItems: 10000
      items: {type: object, description: In micrometres, properties: {label: *text, x: *maybe-number, y: *maybe-number, z: *maybe-number}}
    Setting:
      type: object
      properties: {name: *text, summary: *text, role: {enum: [parameter, live, io]}, writable: *switch, unit: *maybe-text, choices: *texts, hazard: *maybe-text}
    Message:
      type: object
      description: One message on a serial line. The wire log adds `time`, `controller` and `text`.
      properties: {name: *text, fields: {type: object}, direction: {enum: [to_controller, from_controller]}, bytes: *text, problem: *text, time: *number, controller: *text, text: *text}
    Rig:
      type: object
      properties:
        controllers:
          type: array
          items: {type: object, properties: {name: *text, address: *text, protocol: *text, model: *text, serial: *maybe-text, firmware: *maybe-text, details: {type: object}, sequence_capacity: *whole}}
        axes:
          type: array
          items:
            type: object
            properties: {name: *text, controller: *text, channel: *text, stage: *maybe-text, unit: *unit, default_unit: *maybe-text, step: *number, offset: *number, resolution: *number, range: &span {$ref: "#/components/schemas/Span"}, travel: *span, limits: *span, tolerance: *number, settle: *number, backlash: *number, backlash_speed: *maybe-number, retries: *whole, require_homing: *switch, home_position: *maybe-number, shortest: *switch, focus: *switch}
        selectors:
          type: array
          items: {type: object, properties: {name: *text, controller: *text, channel: *text, slots: *whole, labels: *texts}}
        shutters:
          type: array
          items: {type: object, properties: {name: *text, controller: *text, channel: *text}}
        zones:
          type: array
          items: {type: object, properties: {name: *text, spans: {type: object, additionalProperties: *span}}}
        retract: {type: [object, "null"], properties: {axis: *text, safe: *span, before: *texts, beyond: *number}}
        positions: {type: object, additionalProperties: {type: object, additionalProperties: *number}}
    State:
      type: object
      description: Each `value` is the last one read, and `error` says why reading has failed since.
      properties:
        axes:
          type: object
          additionalProperties: {type: object, properties: {value: {oneOf: [{$ref: "#/components/schemas/Status"}, {type: "null"}]}, stale: *switch, error: &maybe-error {oneOf: [*error, {type: "null"}]}, claimed_by: *maybe-text, speed: *maybe-number}}
        selectors:
          type: object
          additionalProperties: {type: object, properties: {value: *maybe-whole, stale: *switch, error: *maybe-error}}
        shutters:
          type: object
          additionalProperties: {type: object, properties: {value: *maybe-switch, stale: *switch, error: *maybe-error}}
        runs:
          type: array
          items: {type: object, properties: {client: *whole, points: *whole, done: *whole, index: *maybe-whole, label: *text, seconds_left: *number}}
    Request:
      oneOf:
        - {type: object, required: [id, call], properties: {id: *whole, call: *text, params: {type: object}}}
        - {type: object, required: [cancel], properties: {cancel: *whole}}
        - {type: object, required: [hold], properties: {hold: *whole}}
    Reply:
      type: object
      description: Work that takes time is first `started`. Every call ends in a `result` or an `error`.
      required: [id]
      properties: {id: *maybe-whole, started: {const: true}, result: {}, error: *error, retry_after: *number}
    Event:
      oneOf:
        - {type: object, required: [event], properties: {event: {const: hello}, version: *text, client: *whole, rig: {$ref: "#/components/schemas/Rig"}}}
        - {type: object, required: [event], properties: {event: {const: state}, time: *number, state: {$ref: "#/components/schemas/State"}}}
        - {type: object, required: [event], properties: {event: {enum: [started, finished]}, client: *whole, call: *text, axes: *texts, params: {description: Null if they are long}, error: *maybe-error}}
        - {type: object, required: [event], properties: {event: {const: wire}, lines: {type: array, items: {$ref: "#/components/schemas/Message"}}}}
