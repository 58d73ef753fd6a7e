# The words of a slip, in English. docs/how-to/slip-wording.md says how to correct them, or add a language.
# Keep each phrase in quotes and on one line, with every {placeholder} that it has here.
version: 1
name: "English"

# Around the tokens
meter: "Meter {meter}"
issued: "Issued {year}-{month}-{day} {hour}:{minute} {zone}"
help: "Help: {help_line}"
receipt: "Receipt"
copy: "Receipt (copy)"
reference: "Reference"

# Credit
electricity: "Electricity {amount}"
water: "Water {amount}"
gas: "Gas {amount}"
time: "Time {amount}"
kwh: "{number} kWh"
kilolitres: "{number} kL"
cubic_metres: "{number} m3"
minutes: "{number} min"
money: "{currency} {number}"
money_without_currency: "worth {number}"
decimal_mark: "."

# Steps. A key change set is two to four tokens that give the meter a new key.
token: "{what}:"
token_again: "{what}, again:"
key_change: "Key change"
set: "Key change set:"
numbered_set: "Key change set {number} of {count}:"
unused_first: "Before each key change, enter any unused tokens from earlier slips, the oldest first. They stop working after it."
how_to_enter: "Enter each set in one go, without a pause. If a token is rejected, retype it once. If it is rejected again, skip its set. If the keypad locks, wait and go on."
way_out: "Stop here if the meter accepts the last token. If not, retype it once, and go on only if it is rejected again."
may_be_dead: "A key change was issued after this sale. If the meter has taken it, this slip no longer works: ask the vendor."

# Engineers' tokens. {service} is one of the next four.
electricity_service: "electricity"
water_service: "water"
gas_service: "gas"
time_service: "time"
clear_credit: "Clear the {service} credit"
clear_money: "Clear the {service} credit in currency"
clear_all: "Clear all credit"
prepaid: "Make {service} prepaid"
postpaid: "Make {service} postpaid"
limit_power: "Limit power to {watts} W"
limit_unbalance: "Limit phase unbalance to {watts} W"
clear_tamper: "Clear the tamper alarm"
set_flag: "Set flag {index} to {value}"
set_control: "Set control {index} to {value}"

# Meter tests. {meters} is one of the last three.
meter_test: "Meter test"
for_meters: "For {meters}"
any_meter: "any meter"
no_meter: "no meter"
meters_of_maker: "meters of maker {maker}"
