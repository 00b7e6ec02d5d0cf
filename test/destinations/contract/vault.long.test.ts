import {contractSuite} from './suite.js'

contractSuite('vault in a folder')
