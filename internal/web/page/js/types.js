// The shapes of the API's replies. api/v1/openapi.yaml describes each field.

/**
 * @typedef {"exact" | "swap" | "mismatch" | "insertion" | "deletion"} Kind
 * @typedef {"info" | "warning" | "critical"} Severity
 *
 * @typedef {{time: string, price: number, candle?: number}} Point
 *
 * @typedef {object} Match what an alert and a waiting match share
 * @property {string} rule
 * @property {string} symbol
 * @property {Kind} kind
 * @property {number} [at]
 * @property {string} [confirms]
 * @property {number} [trigger_price]
 * @property {number} [fit]
 * @property {string} [scale]
 * @property {Record<string, number>} [levels]
 * @property {"up" | "down"} [direction]
 * @property {number} [candle] on candles alone
 * @property {number} [candles_left]
 * @property {Record<string, number>} [slopes] which the page adds to a preview's match
 * @property {Point} [last]
 * @property {string} [deadline]
 * @property {string} time
 * @property {Severity} severity
 * @property {Record<string, string>} [labels]
 * @property {number[]} pattern
 * @property {Point[]} points
 * @property {{topic?: string, partition?: number, offset?: number, file?: string, line?: number}} source
 *
 * @typedef {Match & {id: string, sequence: number, stored?: string}} Alert
 *
 * @typedef {object} Wait
 * @property {Point} last
 * @property {Record<string, number>} levels
 * @property {Record<string, string>} breakout
 * @property {"below" | "above"} nearest
 * @property {number} distance_pct
 * @property {string} deadline
 *
 * @typedef {Match & Wait} Waiting
 * @typedef {{waiting: Waiting[], total: number, covered: string[], partitions: number}} WaitingList
 * @typedef {{alerts: Alert[], next: number | null, last: number, epoch: string}} History
 * @typedef {{reason: "expired" | "recreated", missed?: number, epoch: string, message: string}} Gap
 * @typedef {{count: number, warming: number, short: number, loaded: string, reload?: {time: string, error?: string}}} Load
 *
 * @typedef {object} PriceReply
 * @property {Point[]} points
 * @property {{time: string, open: number, high: number, low: number, close: number, volume: number, partial?: boolean}[]} [candles]
 * @property {boolean} complete
 * @property {number} coverage
 * @property {boolean} [short]
 * @property {boolean} [cut]
 * @property {boolean} [guessed]
 * @property {string} [gone_before]
 * @property {number} [next]
 *
 * @typedef {object} Status
 * @property {string} time
 * @property {string} version
 * @property {string} group
 * @property {string[]} topics
 * @property {Instance} instance
 * @property {Load} rules
 * @property {{name: string, problem?: string, epoch?: string, last: number, alerts_per_minute?: number}} stream
 *
 * @typedef {object} Instance
 * @property {string} host
 * @property {string} started
 * @property {boolean} ready
 * @property {string} [problem]
 * @property {number} partitions
 * @property {number} symbols
 * @property {number} ticks_per_second
 * @property {number} rejected
 * @property {number} lag
 * @property {string} [last_tick]
 * @property {boolean} stale
 * @property {{rules: string[], settings: string[], since: string}} [differing]
 *
 * @typedef {object} Shape
 * @property {string} name
 * @property {string} [description]
 * @property {number[][]} patterns
 * @property {string} tree
 * @property {string} sample
 * @property {Kind[]} errors
 * @property {string} [where]
 * @property {string} [breakout]
 *
 * @typedef {object} RuleFields
 * @property {string} [shape]
 * @property {string[]} symbols
 * @property {number} [fit]
 * @property {number} [tolerance]
 * @property {string} [hours]
 * @property {string} [timezone]
 * @property {string} repeat
 * @property {string} [cooldown]
 * @property {Severity} severity
 * @property {Record<string, string>} labels
 * @property {boolean} selects_none
 * @property {boolean} warming
 * @property {number} short_symbols
 * @property {number[]} alerts_by_minute
 *
 * @typedef {Shape & RuleFields} Rule
 * @typedef {Load & {time: string, rules: Rule[], counted_since?: string}} Rules
 *
 * @typedef {object} Preview
 * @property {Alert[]} alerts
 * @property {Record<string, number>[]} [slopes]
 * @property {number} matches
 * @property {Partial<Record<Kind, number>>} by_kind
 * @property {number} ticks
 * @property {number} points
 * @property {number} symbols
 * @property {string} [from]
 * @property {string} [to]
 * @property {boolean} complete
 * @property {{per_1000_points: number, floods: boolean}} [chance]
 * @property {{fit: number, rate: string, by_walk: boolean, miss?: "rarer" | "commoner"}} [choice]
 */

/** @type {Kind[]} */
export const kinds = ["exact", "swap", "mismatch", "insertion", "deletion"];

/** @type {Severity[]} */
export const severities = ["info", "warning", "critical"];
