import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Progress } from '../../../schemas/commands.js';
import { span } from './format.js';

/** `water` is for routine watering, which is no fault. */
export type Tone = 'good' | 'water' | 'warn' | 'bad' | 'plain';

export function Tag({ tone, children }: { tone: Tone; children: ComponentChildren }): JSX.Element {
  return <span class={`tag ${tone}`}>{children}</span>;
}

export function Values({ items }: { items: [label: string, value: string][] }): JSX.Element {
  return (
    <dl class="values">
      {items.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Table({ head, rows }: { head: string[]; rows: ComponentChildren[][] }): JSX.Element {
  return (
    <div class="card">
      <table class="wrapping">
        <thead>
          <tr>
            {head.map((title) => (
              <th key={title}>{title}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>
              {row.map((cell, at) => (
                <td key={at}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Bar({ progress }: { progress: Progress | undefined }): JSX.Element {
  return (
    <>
      {progress ? <progress value={progress.done} max={progress.total} /> : <progress />}
      {progress?.remainingMs ? <span class="soft">{span(progress.remainingMs)} left</span> : null}
    </>
  );
}

export interface Action {
  busy: boolean;
  /** `work` may resolve with a sentence to show. */
  run(work: () => Promise<string | undefined>): void;
  outcome: JSX.Element;
}

/** Something that a person starts: whether it runs, and how it ended. */
export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; tone?: Tone; text?: string }>({ busy: false });
  return {
    busy: state.busy,
    run(work) {
      setState({ busy: true });
      work().then(
        (text) => setState({ busy: false, tone: 'good', text }),
        (error: Error) => setState({ busy: false, tone: 'bad', text: error.message }),
      );
    },
    outcome: <div role="status">{state.text && <p class={`note ${state.tone}`}>{state.text}</p>}</div>,
  };
}

/** Loads again whenever `key` changes, and shows the last result meanwhile. */
export function useLoaded<T>(key: string, load: () => Promise<T>): { data?: T; error?: string } {
  const [state, setState] = useState<{ data?: T; error?: string }>({});
  useEffect(() => {
    let wanted = true;
    load().then(
      (data) => wanted && setState({ data }),
      (error: Error) => wanted && setState((before) => ({ ...before, error: error.message })),
    );
    return () => {
      wanted = false;
    };
  }, [key]);
  return state;
}

/** A form's fields as text, without the page being submitted. */
export function onSubmit(
  take: (fields: Record<string, string>) => void,
): (event: SubmitEvent & { currentTarget: HTMLFormElement }) => void {
  return (event) => {
    event.preventDefault();
    take(Object.fromEntries(new FormData(event.currentTarget)) as Record<string, string>);
  };
}

export function Field({ label, ...input }: { label: string } & JSX.IntrinsicElements['input']): JSX.Element {
  return (
    <label>
      {label}
      <input autocomplete="off" {...input} />
    </label>
  );
}

export function Notes({ texts = [] }: { texts?: string[] }): JSX.Element {
  return (
    <>
      {texts.map((text) => (
        <p key={text} class="note warn">
          {text}
        </p>
      ))}
    </>
  );
}

/** A button that asks first. */
export function Confirm({
  title,
  question,
  onYes,
}: {
  title: string;
  question: string;
  onYes(): void;
}): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = (): void => dialog.current?.close();
  return (
    <>
      <button type="button" onClick={() => dialog.current?.showModal()}>
        {title}
      </button>
      <dialog ref={dialog} aria-label={title}>
        <p>{question}</p>
        <div class="row">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button
            type="button"
            class="danger"
            onClick={() => {
              close();
              onYes();
            }}
          >
            Yes
          </button>
        </div>
      </dialog>
    </>
  );
}
