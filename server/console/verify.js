import {call} from './api.js';
import {card, facts, h, inFours, notice} from './dom.js';
import {field, form} from './forms.js';
import {meterFields, meterIn, usualMeter} from './meter-fields.js';
import {describe, metersFor} from './receipt.js';

const VERDICTS = {
  'EVerify.Crc': 'This token is not for this meter and key, or a digit is wrong.',
  'EVerify.KeyExpired': 'This token was made after its key expired.',
  'EVerify.DdtkCredit': 'This is credit under a default key, which meters refuse.',
};

function verdict(reply) {
  const token = reply.token || reply.meterTestToken;
  if (!token) return notice('bad', VERDICTS[reply.validationResult], facts({Token: inFours(reply.tokenDec || '')}));
  return notice('good', h('strong', 'The token is genuine. '), 'Only the meter knows whether it has been used.',
    facts({Token: inFours(token.tokenDec), Carries: describe(token), TID: token.tid,
      Meters: reply.meterTestToken && metersFor(token)}));
}

export async function verifyPage() {
  const fields = [field('Token, or the message that has it', 'token', {required: true}),
    meterFields(await usualMeter(), true)];
  return h('div.columns', card('', form('Verify', fields, async (values) => {
    const reply = await call('POST', '/tokens/verify', {meterConfig: meterIn(values), tokenDec: values.token});
    return (reply.findings || [reply]).map(verdict);
  })));
}
