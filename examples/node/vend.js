// Sells electricity to one meter through stsvend's Thrift API: a sale for each amount of kWh on standard
// input. examples/README.md says how to run it.
'use strict';

const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const readline = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const thrift = require('thrift');
const TokenApi = require('./generated/TokenApi');
const { ApiVersion, MeterConfigIn, SessionOptions } = require('./generated/token_api_types');

/** Keeps one connection and one access token, and renews each when it must. */
class Service {
  constructor(settings) {
    this.settings = settings;
    this.accessToken = '';
  }

  async connect() {
    const { host, port, ca_file: authorities } = this.settings;
    const connection = thrift.createSSLConnection(host, Number(port), {
      ca: fs.readFileSync(authorities),
      rejectUnauthorized: true, // checks the certificate, and the host's name
      transport: thrift.TFramedTransport,
      protocol: thrift.TBinaryProtocol,
    });
    const socket = connection.connection;
    socket.setTimeout(60_000, () => socket.destroy());
    connection.on('error', () => socket.destroy());
    await once(socket, 'secureConnect');
    this.socket = socket;
    this.client = thrift.createClient(TokenApi, connection);
  }

  async send(request) {
    if (!this.socket?.writable) await this.connect();
    // Thrift leaves a call waiting for ever when its connection closes.
    const { socket, client } = this;
    return new Promise((resolve, reject) => {
      const lose = () => reject(new Error('The connection closed.'));
      socket.once('close', lose);
      request(client).then(resolve, reject).finally(() => socket.off('close', lose));
    });
  }

  async signIn() {
    const { username, password } = this.settings;
    const options = new SessionOptions({ version: ApiVersion });
    const result = await this.send((api) => api.signInWithPassword('in', 'local', username, password, options));
    this.accessToken = result.accessToken;
  }

  async call(request) {
    try {
      return await this.send(request);
    } catch (error) {
      if (error.eCode !== 'EAuthentication.Token') throw error;
    }
    await this.signIn(); // a call with a stale access token did nothing, so it is safe to repeat
    return this.send(request);
  }

  /** The tokens of an earlier call, or null if it issued none. */
  async fetch(sale) {
    try {
      return await this.call((api) => api.fetchTokenResult('fetch', this.accessToken, sale));
    } catch (error) {
      if (error.eCode !== 'ECacheMiss') throw error;
      return null;
    }
  }

  async vend(meter, units) {
    const sale = randomUUID(); // the messageId; a real system stores it before it calls
    for (let attempt = 0; attempt < 5; attempt++) {
      await sleep(250 * attempt);
      try {
        // Vending again without asking could sell the credit twice.
        const found = attempt > 0 ? await this.fetch(sale) : null;
        return found ?? (await this.call((api) => api.issueCreditToken(sale, this.accessToken, meter, 0, units, 0, 0)));
      } catch (error) {
        if (error.eCode && error.eCode !== 'EService') throw error;
      }
    }
    throw new Error(`The outcome of sale ${sale} is unknown. Fetch it later.`);
  }
}

/** Reads flat YAML, whose values are bare or in double quotes. */
function readSettings(file) {
  const lines = [...fs.readFileSync(file, 'utf8').matchAll(/^(\w+): (.*)$/gm)];
  return Object.fromEntries(lines.map(([, name, value]) => [name, value[0] === '"' ? JSON.parse(value) : value]));
}

async function main(clientFile, drn, sgc, krn) {
  if (!krn) throw new Error('Usage: vend.js CLIENT_YAML DRN SGC KRN');
  const service = new Service(readSettings(clientFile));
  await service.signIn();
  const meter = new MeterConfigIn({ drn, ea: 11, tct: 2, sgc: Number(sgc), krn: Number(krn), ti: 1, ken: 255 });
  for await (const kwh of readline.createInterface({ input: process.stdin })) {
    const tokens = await service.vend(meter, Number(kwh) * 10);
    const advice = tokens[0].newConfig;
    if (advice) {
      // A real system stores this, or the next token will not work.
      Object.assign(meter, { sgc: advice.toSgc, krn: advice.toKrn, ti: advice.toTi, ken: advice.toKen });
      console.log(`The meter moves to key ${meter.sgc}/${meter.krn}.`);
    }
    // The customer needs them all, in this order.
    for (const token of tokens) console.log(token.tokenDec, token.description);
  }
  service.socket.end();
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(error.eCode ? `${error.eCode}: ${error.eMsgEn}` : error.message);
  process.exit(1);
});
