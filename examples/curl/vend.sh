#!/usr/bin/env bash
# Sells electricity to one meter through stsvend's JSON API: a sale for each amount of kWh on standard
# input. examples/README.md says how to run it.
set -euo pipefail

fail() { echo "$1" >&2 && exit 1; }
(($# == 4)) || fail "Usage: vend.sh CLIENT_YAML DRN SGC KRN"

# The settings are flat YAML, whose values are bare or in double quotes.
setting() { jq -Rr "ltrimstr(\"$1: \") as \$rest | select(\$rest != .) | \$rest | fromjson? // ." "$client_file"; }
client_file=$1
server=https://$(setting host):$(setting http_port)
ca_file=$(setting ca_file)
access_token=""

# post PATH [CURL_OPTION...] sends standard input. Secrets stay off command lines, which any user can read.
post() {
  # curl checks the certificate against --cacert, and the host's name against the certificate.
  curl --silent --show-error --max-time 60 --cacert "$ca_file" --json @- \
    --header @<(echo "Authorization: Bearer $access_token") "${@:2}" "$server$1"
}

explain() { jq -r '"\(.eCode): \(.eMsgEn)"' <<<"$1"; }

sign_in() {
  local answer
  answer=$({ setting username && setting password; } | jq -Rn '{username: input, password: input}' |
    post /v1/sessions) || return
  access_token=$(jq -er .accessToken <<<"$answer") || fail "$(explain "$answer")"
}

# vend BODY sets `reply`. With the same Idempotency-Key, a repeat gets the same tokens and sells nothing more.
vend() {
  local sale attempt
  sale=$(</proc/sys/kernel/random/uuid) # a real system stores this before it calls
  for attempt in 1 2 3 4 5; do
    if reply=$(post /v1/tokens/credit --header "Idempotency-Key: $sale" <<<"$1"); then
      case $(jq -r .eCode <<<"$reply") in
        null) return ;;
        EAuthentication.Token) sign_in && continue ;;
        EService) ;;
        *) fail "$(explain "$reply")" ;;
      esac
    fi
    sleep "0.$((2 * attempt - 1))"
  done
  fail "The outcome of sale $sale is unknown. Fetch it later."
}

sign_in
meter=$(jq -n --arg drn "$2" --argjson sgc "$3" --argjson krn "$4" '{$drn, $sgc, $krn, ea: 11, tct: 2, ti: 1, ken: 255}')
while read -r kwh; do
  vend "$(jq --argjson kwh "$kwh" '{meterConfig: ., subclass: 0, transferAmount: ($kwh * 10)}' <<<"$meter")"
  # A real system stores this, or the next token will not work.
  if advice=$(jq -e '.tokens[0].newConfig' <<<"$reply"); then
    meter=$(jq --argjson to "$advice" '. + {sgc: $to.toSgc, krn: $to.toKrn, ti: $to.toTi, ken: $to.toKen}' <<<"$meter")
    jq -r '"The meter moves to key \(.sgc)/\(.krn)."' <<<"$meter"
  fi
  # The customer needs them all, in this order.
  jq -r '.tokens[] | "\(.tokenDec) \(.description)"' <<<"$reply"
done
