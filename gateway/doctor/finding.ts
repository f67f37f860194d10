/** Anything but `ok` comes with its cure. */
export type Finding = { subject: string; message: string } & (
  | { level: 'ok' }
  | { level: 'warn' | 'fail'; cure: string }
);

export const ok = (subject: string, message: string): Finding => ({ level: 'ok', subject, message });
export const warn = (subject: string, message: string, cure: string): Finding => ({
  level: 'warn',
  subject,
  message,
  cure,
});
export const fail = (subject: string, message: string, cure: string): Finding => ({
  level: 'fail',
  subject,
  message,
  cure,
});

/** The gateway's own errors are a sentence of cause, then their cure. */
function causeAndCure(error: string): [string, string] {
  const [, cause = error, cure = "See the gateway's log."] = /^(.+?\.) ([A-Z].*)$/s.exec(error) ?? [];
  return [cause, cure];
}

export const failFrom = (subject: string, error: string): Finding => fail(subject, ...causeAndCure(error));
export const warnFrom = (subject: string, error: string): Finding => warn(subject, ...causeAndCure(error));
