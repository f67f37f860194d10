import { request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import type { TlsOptions } from '../../gateway/uplinks/tls.js';

const TIMEOUT_MS = 30_000;
const MAX_BODY_CHARACTERS = 1_000_000;

export interface Answer {
  status: number;
  retryAfter?: string;
  body: string;
}

/** Follows no redirect, which could carry the credentials elsewhere. */
export function post(
  url: URL,
  body: string,
  options: TlsOptions & { headers: Record<string, string>; signal: AbortSignal },
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? tlsRequest : plainRequest)(
      url,
      { method: 'POST', ...options },
      (response) => {
        let text = '';
        response.setEncoding('utf8').on('error', reject);
        response.on('data', (chunk: string) => {
          if (text.length < MAX_BODY_CHARACTERS) text += chunk;
        });
        response.on('end', () =>
          resolve({
            status: response.statusCode ?? 0,
            retryAfter: response.headers['retry-after'],
            body: text,
          }),
        );
      },
    );
    const timer = setTimeout(
      () => request.destroy(new Error(`no answer within ${TIMEOUT_MS / 1000} s`)),
      TIMEOUT_MS,
    );
    request.on('error', reject).on('close', () => clearTimeout(timer));
    request.end(body);
  });
}
