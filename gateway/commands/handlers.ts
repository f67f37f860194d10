import type { CommandName } from '../../schemas/commands.js';
import { audit } from './audit.js';
import { cancel } from './cancel.js';
import { captureWaveform } from './capture-waveform.js';
import type { Handler } from './command.js';
import { configure } from './configure.js';
import { forget } from './forget.js';
import { getWaveform } from './get-waveform.js';
import { history } from './history.js';
import { identify } from './identify.js';
import { listWaveforms } from './list-waveforms.js';
import { measure } from './measure.js';
import { previewCalibration } from './preview-calibration.js';
import { raw } from './raw.js';
import { replace } from './replace.js';
import { resend } from './resend.js';
import { scan } from './scan.js';
import { setAddress } from './set-address.js';
import { statistics } from './statistics.js';
import { trend } from './trend.js';
import { verify } from './verify.js';
import { removeZone, setZone, wettings } from './zones.js';

export const HANDLERS: { [N in CommandName]: Handler<N> } = {
  audit,
  cancel,
  'capture-waveform': captureWaveform,
  configure,
  forget,
  'get-waveform': getWaveform,
  history,
  identify,
  'list-waveforms': listWaveforms,
  measure,
  raw,
  replace,
  resend,
  scan,
  'set-address': setAddress,
  statistics,
  trend,
  wettings,
  'preview-calibration': previewCalibration,
  'set-zone': setZone,
  'remove-zone': removeZone,
  verify,
};
