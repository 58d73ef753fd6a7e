// Credit as people type and read it. The API counts it in tenths of a unit, and in 0.00001 of the currency.

import {session} from './api.js';

export const SERVICES = [['Electricity', 'kWh'], ['Water', 'kL'], ['Gas', 'm³'], ['Time', 'minutes']];
export const UNIT_DECIMALS = 1;
export const MONEY_DECIMALS = 5;

/** A service as a sentence has it. There is none for an index beyond SERVICES. */
export const serviceName = (index) => SERVICES[index]?.[0].toLowerCase();

/** Reads what was typed in the field `label`. It works on the digits, so that nothing is rounded. */
export function transferUnitsIn(typed, decimals, label) {
  const [, whole, fraction = ''] = typed.trim().match(/^(\d+)(?:[.,](\d+))?$/) || [];
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(typed.trim())) {
    throw new Error(`“${label}” is ${typed}, which could be read in two ways. Type it without a thousands separator.`);
  }
  if (!whole) throw new Error(`“${label}” is ${typed}. Give it as a plain number, such as 1250 or 0.5.`);
  if (fraction.replace(/0+$/, '').length > decimals) {
    throw new Error(`Give “${label}” as a number in steps of ${(10 ** -decimals).toFixed(decimals)}.`);
  }
  const units = Number(whole + fraction.padEnd(decimals, '0').slice(0, decimals));
  if (!Number.isSafeInteger(units)) throw new Error(`“${label}” is too large.`);
  return units;
}

/** The other way, with every decimal that it needs. Money has at least two, and never just three. */
export function decimalOf(transferUnits, decimals) {
  const digits = String(transferUnits).padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`.replace(/(\.\d\d)000$|(\.\d{4})0$/, '$1$2');
}

export const inThousands = (decimal) => decimal.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));

/** What a label calls money. */
export const currencyName = () => session.utility.currency || 'currency';

/** "KES 1,250.00", or "1,250.00 in currency" where the settings name none. */
export const moneyText = (decimal) => session.utility.currency
  ? `${session.utility.currency} ${inThousands(decimal)}` : `${inThousands(decimal)} in currency`;

/** Of a credit's subclass, and its amount as a decimal. */
export const creditText = (subclass, decimal) =>
  subclass < 4 ? `${inThousands(decimal)} ${SERVICES[subclass][1]}` : moneyText(decimal);

/** A limit on a user or a key, which the API gives in transfer units. */
export const limitText = (transferUnits, isMoney) =>
  creditText(isMoney ? 4 : 0, decimalOf(transferUnits, isMoney ? MONEY_DECIMALS : UNIT_DECIMALS));

/** "25.0 kWh of electricity", as a cashier's lists have it. */
export const saleText = (subclass, decimal) => `${creditText(subclass, decimal)} of ${serviceName(subclass % 4)}`;

/** The subclass of a token's description, such as Credit:WaterCurrency. It is negative if that is no credit. */
export function creditSubclass(description) {
  const service = SERVICES.findIndex(([name]) => description.startsWith('Credit:' + name));
  return service >= 0 && description.endsWith('Currency') ? service + 4 : service;
}
